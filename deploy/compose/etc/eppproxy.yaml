# Put the certificates beside this file, readable by user 10700. `eppproxy init` explains each key.

# The password comes from PGPASSWORD, which needs no percent-encoding.
store: postgresql://eppproxy@postgres/eppproxy
workers: 2
admin:
  address: 0.0.0.0:9700
routes:
  example:
    listen:
      address: 0.0.0.0:7700
      certificate: proxy.pem
      key: proxy.key
      client_ca: registrars-ca.pem
    registry:
      address: epp-backend.example.net:700
      ca: registry-ca.pem
      certificate: client.pem
      key: client.key
    registrars:
      ClientX:
        fingerprints: ["0000000000000000000000000000000000000000000000000000000000000000"]
