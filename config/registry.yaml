# eppproxy in front of a registry.
#
#   registrars ──TLS, port 700──▶ eppproxy ──TLS──▶ your EPP server
#
# Registrars can now send addresses such as 麥克風@example.com. Your server goes on seeing ASCII, and
# the proxy's store holds the rest. Paths are relative to this file, and lines that are commented out
# are optional. Every key is listed in docs/configuration.md, in eppproxy's source.
#
#   eppproxy check -c FILE     reads this and every file that it names
#   eppproxy probe -c FILE     shows what your server speaks, and what will be translated or refused

# The store has the only copy of what your server cannot hold, so back it up with the registry's data.
# Proxies on several hosts need PostgreSQL: postgresql://eppproxy:${DB_PASSWORD}@db.example.net/eppproxy
# Under the shipped systemd unit, use sqlite:////var/lib/eppproxy/eppproxy.db
store: sqlite:///eppproxy.db
# The id that `eppproxy store init` prints. With it, a lost or swapped store stops the proxy; without
# it, the proxy starts again with an empty one, and warns.
#store_id: ${EPPPROXY_STORE_ID}
# How long a replaced or deleted address can be brought back. It is personal data for as long.
#history_days: 400

# One worker uses one core.
workers: 1

# The status page, /metrics, /healthz and /readyz. There is no login, so keep this port off the Internet.
admin:
  address: 127.0.0.1:9700

# For `eppproxy sessions` and `eppproxy trace`. Under the systemd unit, use unix:/run/eppproxy/control.sock
#control:
#  address: unix:control.sock

# Where your RDAP, escrow and mail ask for a contact's real address, which your server does not have.
#lookup:
#  address: 127.0.0.1:9702
#  token: ${EPPPROXY_LOOKUP_TOKEN}

# Where Postfix asks to whom an alias forwards. It goes with alias_domain, below.
#aliases:
#  address: 127.0.0.1:9701

routes:
  # Records are kept under the route's name. If you rename it, set registry.id to the old name.
  example:
    # If registrars already use this server, start here. Every byte is relayed and nothing is stored, and
    # `eppproxy report LOG` says what translating would change for each of them. Then give one registrar
    # at a time `mode: translate`, below, and reload.
    #mode: observe

    # What the greeting gains. addlEmail is RFC 9873. Add eai for clients of the earlier drafts, but
    # not where ICANN tests you: its test epp-02 fails a greeting with an unregistered URI.
    offer: [addlEmail, idn]

    listen:
      # Or a list, such as [0.0.0.0:700, "[::]:700"].
      address: 0.0.0.0:700
      # What registrars see: the certificate for your public EPP name, then its intermediates.
      certificate: proxy.pem
      key: proxy.key
      # Every client must show a certificate from an authority in this file.
      client_ca: registrars-ca.pem
      # Behind a load balancer, take the registrar's address from its PROXY header.
      #proxy_protocol_from: [10.0.0.0/24]

    registry:
      # A list is tried in order.
      address: epp-backend.example.net:700
      # The server's chain and name are always verified. Without this, by the system's authorities.
      ca: registry-ca.pem
      # What your server sees in place of the registrar's certificate.
      certificate: client.pem
      key: client.key
      # It also sees the proxy's address in place of the registrar's, unless it can read this header.
      #proxy_protocol: v2

      # Your server's habits. `eppproxy report` names those that it can see in the log.
      # It takes non-ASCII addresses with no extension, so they need no stand-in.
      #accepts_utf8: true
      # Its greeting lists these, but it drops or refuses them, so the proxy provides them instead.
      #ignore_extensions: [idn]
      # It copies a domain's contacts at a transfer, and the copies should keep their addresses.
      #copies_contacts: true
      # It calls a sponsor by another id than the login's.
      #sponsor_ids: {ClientX: REG-42}

    # The proxy ends TLS, so your server can no longer tell whose certificate came with a login. This
    # section does that for it: only these clIDs may log in, each with its own certificates.
    registrars:
      ClientX:
        # openssl x509 -noout -fingerprint -sha256 -in CERTIFICATE. List two while one replaces the other.
        fingerprints:
          - "0000000000000000000000000000000000000000000000000000000000000000"
        # The networks that it may connect from. Without this, any.
        #allow: [192.0.2.0/24, "2001:db8::/32"]
        # If your server binds each clID to a certificate, give the proxy one for each registrar.
        #certificate: clientx.pem
        #key: clientx.key
        # If your server counts sessions or commands by address, give each registrar one of this host's.
        # Otherwise one of them can use up the allowance of all.
        #source_address: 10.0.0.11
        # In place of the route's.
        #mode: translate
        #limits: {registrar_command_rate: 200}

    # Your server needs an ASCII address that reaches the registrant: a stand-in. The proxy first tries
    # the domain in A-labels, then the contact's other address, then these two. If there is none, it
    # refuses the command with 2306. It never makes up a placeholder.
    email:
      # Rows such as: 麥克風@example.com,mike@example.com
      #directory: ascii-addresses.csv
      # Forwarding aliases, for which your mail server must accept mail.
      #alias_domain: relay.example.net
      # End an alias this long after its last known use. Without this it keeps forwarding, since your
      # server may have copied it unseen.
      #alias_days: 800

    idn:
      # Many clients log in with every URI in the greeting, and never send <idn:data>. The default, refuse,
      # would answer their IDN creates with 2003. This lets them through as before.
      missing_table: infer
      # The tables that registrars may name. An IDN that was given none gets the first that admits it,
      # so put the most used first.
      tables:
        # Every letter of a script, which needs no file.
        latn: {script: Latin}
        # A table as you publish it at IANA.
        #es: tables/es.xml

    # Every limit has a default above real use. Tighten those that your registry has a policy for.
    limits:
      # For each registrar, over all its connections: sessions, and commands a second.
      #registrar_sessions: 20
      #registrar_command_rate: 100
      # Commands a second in one session.
      #command_rate: 50
