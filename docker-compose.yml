# Put both secrets in a file named .env, then run `docker compose up`. See docs/operations.md.
services:
  alphaledger:
    build: .
    environment:
      ALPHALEDGER_DATABASE_URL: postgresql://alphaledger@postgres/alphaledger
      PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, for example from openssl rand -hex 32}
      ALPHALEDGER_ADMIN_TOKEN: ${ALPHALEDGER_ADMIN_TOKEN:?Set ALPHALEDGER_ADMIN_TOKEN, for example from openssl rand -hex 32}
      # A proxy on the host arrives from Docker's gateway, whose address is in one of these ranges.
      ALPHALEDGER_TRUSTED_PROXIES: 127.0.0.1,::1,10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
    ports:
      - 127.0.0.1:8000:8000
    depends_on:
      postgres:
        condition: service_healthy
    restart: unless-stopped
    stop_grace_period: 30s

  postgres:
    # A volume that release 0.2.0 or 0.1.0 made needs POSTGRES_VERSION=17 in .env.
    image: postgres:${POSTGRES_VERSION:-15}
    environment:
      POSTGRES_USER: alphaledger
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, for example from openssl rand -hex 32}
    volumes:
      - ledger:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=alphaledger]
      interval: 3s
      retries: 20
    restart: unless-stopped

volumes:
  ledger:
