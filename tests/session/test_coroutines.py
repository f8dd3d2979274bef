from eppproxy.session.coroutines import Promise, run


def test_a_flow_goes_on_as_each_promise_is_kept():
    early, late, got = Promise(), Promise(), []

    async def flow():
        got.append(await early)
        got.append(await late)

    early.keep("before it was awaited")
    run(flow(), got.append)
    assert got == ["before it was awaited"]

    late.keep(None)
    assert got == ["before it was awaited", None]


def test_a_fault_goes_to_the_flows_owner_and_not_to_whoever_kept_the_promise():
    promise, faults = Promise(), []

    async def flow():
        raise await promise

    run(flow(), faults.append)
    promise.keep(error := KeyError())

    assert faults == [error]
