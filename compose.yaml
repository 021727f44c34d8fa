# `docker compose up --detach --build` starts heatutility at http://127.0.0.1:8000/.
# Settings go into a file `.env` beside this one. docs/container.md lists them.
name: heatutility

x-program: &program
  image: heatutility
  pull_policy: never
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges"]
  volumes:
    - data:/data
    - backups:/backups
  environment:
    # The password of the profile `large` also switches the program over to its servers.
    DATABASE_URL: ${POSTGRES_PASSWORD:+postgres://heatutility:${POSTGRES_PASSWORD}@postgres/heatutility}
    REDIS_URL: ${POSTGRES_PASSWORD:+redis://:${POSTGRES_PASSWORD}@redis:6379/0}
    EMAIL_URL: ${EMAIL_URL:-}
    HEATUTILITY_URL: ${HEATUTILITY_URL:-}
    HEATUTILITY_HOSTS: ${HEATUTILITY_HOSTS:-}
    HEATUTILITY_PROXIES: ${HEATUTILITY_PROXIES:-}
    HEATUTILITY_REQUIRE_TOTP: ${HEATUTILITY_REQUIRE_TOTP:-}
  logging: &logging
    driver: json-file
    options: { max-size: 10m }

services:
  heatutility:
    <<: *program
    hostname: heatutility
    build:
      context: .
      dockerfile: Containerfile
    ports:
      - "127.0.0.1:${PORT:-8000}:8000"
    depends_on:
      postgres: { condition: service_healthy, required: false }
      redis: { condition: service_started, required: false }
    healthcheck:
      test:
        - CMD-SHELL
        - python3 -c 'from urllib.request import urlopen; urlopen("http://127.0.0.1:8000/health/")'
      interval: 30s
      start_period: 3m

  worker:
    <<: *program
    profiles: [large]
    command: [worker]
    scale: ${WORKERS:-2}
    # A worker refuses until the tables are there, and is then started again.
    depends_on: [heatutility]

  postgres:
    profiles: [large]
    image: postgres:15
    restart: unless-stopped
    logging: *logging
    environment:
      POSTGRES_USER: heatutility
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, heatutility]
      interval: 5s
      start_period: 1m

  redis:
    profiles: [large]
    image: redis:7
    restart: unless-stopped
    logging: *logging
    # Jobs are stored in the database, so the queue need not survive a restart.
    command: [redis-server, --requirepass, "${POSTGRES_PASSWORD:-}", --save, ""]

volumes:
  data:
    # A new name starts a new installation, and leaves the old one as it is.
    name: ${DATA_VOLUME:-heatutility_data}
  backups:
  postgres:
    name: ${DATA_VOLUME:-heatutility_data}_postgres
