# eppproxy beside a registrar's client.
#
#   your EPP client ──loopback──▶ eppproxy ──TLS, port 700──▶ a registry
#
# Your client speaks one dialect to every registry, and the proxy speaks what each one's greeting
# offers. Paths are relative to this file, and lines that are commented out are optional.
# Every key is listed in docs/configuration.md, in eppproxy's source.
#
#   eppproxy check -c FILE     reads this and every file that it names
#   eppproxy probe -c FILE     shows what each registry speaks, and what will be translated or refused

# The store has the only copy of what a registry cannot hold, so back it up with your own data.
store: sqlite:///eppproxy.db
# The id that `eppproxy store init` prints. With it, a lost or swapped store stops the proxy; without
# it, the proxy starts again with an empty one, and warns.
#store_id: ${EPPPROXY_STORE_ID}
# How long a replaced or deleted address can be brought back. It is personal data for as long.
#history_days: 400

# For `eppproxy sessions`, and `eppproxy trace`, which shows each frame before and after translation.
#control:
#  address: unix:control.sock

# One route, on its own port, for each registry.
routes:
  # Records are kept under the route's name. If you rename it, set registry.id to the old name. Give a
  # registry's test system a route of its own, so that its records stay apart.
  example:
    # If your client already works with this registry, start here. Every byte is relayed and nothing is
    # stored, and `eppproxy report LOG` says what translating would change.
    #mode: observe

    # What your client may ask for at login, whatever the registry speaks: any of addlEmail (RFC 9873),
    # eai (its earlier drafts) and idn. A client that asks for none is shown ASCII stand-ins.
    offer: [addlEmail, eai]

    listen:
      address: 127.0.0.1:7700
      # TLS with no client certificate. Whoever reaches this port can use your certificate at the
      # registry, given your password, so only loopback and unix:PATH are allowed. On a shared host,
      # remove this line and add client_ca. For plain TCP, say none and remove the certificate and key.
      security: server
      # A certificate for localhost that your client trusts.
      certificate: proxy.pem
      key: proxy.key
      # Drafts 15 and 20 share one URI, so say which your client follows. Only 20 has <eai:eai>.
      #eai_draft: 15

    registry:
      # Or a URL, such as https://epp.example.net/epp, for EPP over HTTPS. A list is tried in order.
      address: epp.example.net:700
      # The registry's chain and name are always verified. Without this, by the system's authorities.
      ca: registry-ca.pem
      # If its certificate has expired or has the wrong name, accept that very one by its SHA-256.
      #fingerprints: ["0000000000000000000000000000000000000000000000000000000000000000"]
      # The certificate that the registry knows you by. A combined PEM or PKCS#12 file needs no key.
      certificate: client.pem
      key: client.key
      #key_password: ${EXAMPLE_KEY_PASSWORD}
      # If this host has several addresses, the one on the registry's allow-list.
      #source_address: 192.0.2.10

      # The registry's habits. `eppproxy report` names those that it can see in the log.
      # It takes non-ASCII addresses with no extension, as .ee and FRED do, so they need no stand-in.
      #accepts_utf8: true
      # Its greeting lists these, but it drops or refuses them, so the proxy provides them instead.
      #ignore_extensions: [idn]
      # It copies a domain's contacts at a transfer, as .ee does, and the copies should keep their addresses.
      #copies_contacts: true
      # It calls you by another id than your login's.
      #sponsor_ids: {ClientX: REG-42}
      # It has namespaces of its own. Those of FRED, .ee, .ua, .lt and .pl are known from the greeting.
      #namespaces: {contact: "http://www.example.net/epp/contact-1.0"}

    # A legacy registry needs an ASCII address that reaches the registrant: a stand-in. The proxy first
    # tries the domain in A-labels, then the contact's other address, then your directory. If there is
    # none, it refuses the command with 2306. It never makes up a placeholder.
    email:
      # Rows such as: 麥克風@example.com,mike@example.com
      #directory: ascii-addresses.csv

    # If the registry wants a table named in each IDN create and your client names none, the proxy
    # picks the first of these that admits the label. Use the registry's own names for its tables.
    idn:
      # Pick one even if your client logs in with the idn URI, as those do that echo the whole greeting.
      # The default, refuse, would answer 2003.
      missing_table: infer
      tables:
        #es: tables/es.xml
        #latn: {script: Latin}
      # For verisign, afilias, tango, core or ari: the vendor's tag, where it does not follow from the
      # table's id as Verisign's SPA does from es.
      tags:
        #verisign: {latn: ENG}
