# docs/deployment.md says what goes in .env, and how to put HTTPS in front of port 8000.
name: wholesale

x-wholesale: &wholesale
  build: .
  init: true
  restart: unless-stopped
  env_file: .env
  environment:
    DATABASE_URL: postgresql://wholesale:${POSTGRES_PASSWORD:?set it in .env}@postgres/wholesale
    REDIS_URL: redis://redis
    WHOLESALE_URL: ${WHOLESALE_URL:?set it in .env}
    # The port is open to this machine alone, whose proxy arrives from the bridge's address.
    FORWARDED_ALLOW_IPS: "*"
  volumes:
    - data:/data
    - backups:/backups
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  migrate:
    <<: *wholesale
    command: wholesale migrate --no-input
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *wholesale
    command: wholesale serve --host 0.0.0.0 --port 8000
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 30s
      start_period: 30s

  worker:
    <<: *wholesale
    command: celery -A wholesale worker --concurrency 2 --loglevel INFO
    stop_grace_period: 1m

  beat:
    <<: *wholesale
    command: celery -A wholesale beat

  postgres:
    image: postgres:15
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: wholesale
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, wholesale]
      interval: 5s

  redis:
    image: redis:7
    restart: unless-stopped
    # A run's state is in PostgreSQL, so Redis has nothing to keep.
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

volumes:
  data:
  backups:
  database:
