# A group server; see docs/deployment.md. Before the first `docker compose up`, put the two passwords
# in .env and make a token: `docker compose run --rm migrate floqheat token create NAME`.
name: floqheat

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 20m, max-file: "5"}

x-floqheat: &floqheat
  <<: *service
  build: .
  user: "10001:10001"
  init: true
  environment:
    FLOQHEAT_DATABASE_URL: postgresql://floqheat:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/floqheat
    FLOQHEAT_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    # Left empty, each has its default.
    FLOQHEAT_MAX_BODY_BYTES: ${FLOQHEAT_MAX_BODY_BYTES:-}
    FLOQHEAT_MAX_NESTING: ${FLOQHEAT_MAX_NESTING:-}
    FLOQHEAT_MAX_POINTS: ${FLOQHEAT_MAX_POINTS:-}
    FLOQHEAT_MAX_WORK_SECONDS: ${FLOQHEAT_MAX_WORK_SECONDS:-}
    FLOQHEAT_MAX_RESULT_BYTES: ${FLOQHEAT_MAX_RESULT_BYTES:-}
    FLOQHEAT_MAX_ACTIVE_JOBS: ${FLOQHEAT_MAX_ACTIVE_JOBS:-}
    FLOQHEAT_SOLVE_SECONDS: ${FLOQHEAT_SOLVE_SECONDS:-}
    FLOQHEAT_MAX_POINT_SECONDS: ${FLOQHEAT_MAX_POINT_SECONDS:-}
    FLOQHEAT_MAX_POINT_BYTES: ${FLOQHEAT_MAX_POINT_BYTES:-}
    FLOQHEAT_CHUNK_SECONDS: ${FLOQHEAT_CHUNK_SECONDS:-}
    FLOQHEAT_LEASE_SECONDS: ${FLOQHEAT_LEASE_SECONDS:-}
    FLOQHEAT_SWEEP_SECONDS: ${FLOQHEAT_SWEEP_SECONDS:-}
    FLOQHEAT_MAX_ATTEMPTS: ${FLOQHEAT_MAX_ATTEMPTS:-}
    FLOQHEAT_DRAIN_SECONDS: ${FLOQHEAT_DRAIN_SECONDS:-}
    FLOQHEAT_DATABASE_SECONDS: ${FLOQHEAT_DATABASE_SECONDS:-}
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  postgres:
    <<: *service
    image: postgres:16
    user: postgres
    environment:
      POSTGRES_USER: floqheat
      POSTGRES_DB: floqheat
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, floqheat]
      interval: 5s
      retries: 12

  redis:
    <<: *service
    image: redis:7
    user: redis
    # It saves nothing: the database is the only truth.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s
      retries: 12

  migrate:
    <<: *floqheat
    command: [floqheat, migrate]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  api:
    <<: *floqheat
    command: [floqheat, api, --host, 0.0.0.0, --port, "8000"]
    ports:
      - "${FLOQHEAT_PUBLISH:-8000}:8000"
    stop_grace_period: 20s
    healthcheck:
      test: [CMD, python, -c, "from urllib.request import urlopen; urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 15s
      start_period: 30s

  worker:
    <<: *floqheat
    command: [floqheat, worker]
    # Time to finish the chunk in hand. One that is cut off is computed again.
    stop_grace_period: 5m
    healthcheck:
      test: [CMD, floqheat, worker, --check]
      interval: 30s
      start_period: 30s

volumes:
  database:
