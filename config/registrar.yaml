# eppproxy beside a registrar's client.
#
#   your EPP client ──loopback──▶ eppproxy ──TLS, port 700──▶ a registry
#
# Your client speaks one dialect to every registry, and the proxy speaks what each one's greeting
# offers. Paths are relative to this file, and lines that are commented out are optional.
# docs/configuration.md lists every key.
#
#   eppproxy check -c registrar.yaml
#   eppproxy probe -c registrar.yaml     shows what each registry speaks, and what will be translated

# The store has the only copy of what a registry cannot hold, so back it up with your own data.
store: sqlite:///eppproxy.db

# One route, on its own port, for each registry.
routes:
  # Records are kept under the route's name. If you rename it, set registry.id to the old name.
  example:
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
      # A list is tried in order.
      address: epp.example.net:700
      # The registry's chain and name are always verified. Without this, by the system's authorities.
      ca: registry-ca.pem
      # The certificate that the registry knows you by. A combined PEM or PKCS#12 file needs no key.
      certificate: client.pem
      key: client.key
      #key_password: ${EXAMPLE_KEY_PASSWORD}
      # If this host has several addresses, the one on the registry's allow-list.
      #source_address: 192.0.2.10

    # A legacy registry needs an ASCII address that reaches the registrant: a stand-in. The proxy first
    # tries the domain in A-labels, then the contact's other address, then your directory. If there is
    # none, it refuses the command with 2306. It never makes up a placeholder.
    email:
      # Rows such as: 麥克風@example.com,mike@example.com
      #directory: ascii-addresses.csv

    # If the registry wants a table named in each IDN create and your client names none, the proxy
    # picks the first of these that admits the label. Use the registry's own names for its tables.
    idn:
      tables:
        #es: tables/es.xml
      # For a registry that wants Verisign's idnLang extension, its tag for each table.
      tags:
        #verisign: {es: SPA}
