# eppproxy in front of a registry.
#
#   registrars ──TLS, port 700──▶ eppproxy ──TLS──▶ your EPP server
#
# Registrars can now send addresses such as 麥克風@example.com. Your server goes on seeing ASCII, and
# the proxy's store holds the rest. Paths are relative to this file, and lines that are commented out
# are optional. docs/configuration.md lists every key.
#
#   eppproxy check -c registry.yaml

# The store has the only copy of what your server cannot hold, so back it up with the registry's data.
# Proxies on several hosts need PostgreSQL: postgresql://eppproxy:${DB_PASSWORD}@db.example.net/eppproxy
store: sqlite:///eppproxy.db

# One worker uses one core.
workers: 1

# /metrics, /healthz and /readyz. There is no login, so keep this port off the Internet.
admin:
  address: 127.0.0.1:9700

# Where Postfix asks to whom an alias forwards. It goes with alias_domain, below.
#aliases:
#  address: 127.0.0.1:9701

routes:
  # Records are kept under the route's name. If you rename it, set registry.id to the old name.
  example:
    # What the greeting gains. addlEmail is RFC 9873. Add eai for clients of the earlier drafts, but
    # not where ICANN tests you: its test epp-02 fails a greeting with an unregistered URI.
    offer: [addlEmail, idn]

    listen:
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

    # Your server needs an ASCII address that reaches the registrant: a stand-in. The proxy first tries
    # the domain in A-labels, then the contact's other address, then these two. If there is none, it
    # refuses the command with 2306. It never makes up a placeholder.
    email:
      # Rows such as: 麥克風@example.com,mike@example.com
      #directory: ascii-addresses.csv
      # Forwarding aliases, for which your mail server must accept mail.
      #alias_domain: relay.example.net

    # The tables that registrars may name in <idn:data>, in order of preference.
    idn:
      tables:
        # Every letter of a script, which needs no file.
        latn: {script: Latin}
        # A table as you publish it at IANA.
        #es: tables/es.xml

    # Every limit has a default above real use. Tighten those that your registry has a policy for.
    limits:
      #connections_per_certificate: 20
      #command_rate: 50
