# The proxy on port 700 with its own PostgreSQL. docs/deployment.md has the steps.

services:
  eppproxy:
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    depends_on:
      postgres:
        condition: service_healthy
    environment:
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    ports:
      - "700:7700"
      - "127.0.0.1:9700:9700"
    volumes:
      # The folder and not the file, so that a reload sees a file that an editor replaced.
      - ./etc:/etc/eppproxy:ro
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ulimits:
      # Each session takes two descriptors.
      nofile: 65536
    # Above drain_timeout.
    stop_grace_period: 45s
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9700/healthz')"]
      interval: 10s
      timeout: 5s

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: eppproxy
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - store:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that initialises a new database listens only on a socket.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, eppproxy]
      interval: 5s

volumes:
  # The only copy of some registrants' addresses. `docker compose down --volumes` deletes it.
  store:
