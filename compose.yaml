# docs/deployment.md names the variables that this needs. Put a proxy with TLS before port 8000.
x-application: &application
  image: indexledger
  pull_policy: never
  restart: unless-stopped
  volumes: [./home:/var/lib/indexledger]
  depends_on:
    init: { condition: service_completed_successfully }
  env_file: settings.env
  environment: &environment
    DATABASE_URL: postgresql://indexledger_app:${APPLICATION_PASSWORD:?}@postgres/indexledger
    REDIS_URL: redis://redis:6379/0
    INDEXLEDGER_PROXIES: "1"

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: indexledger
      POSTGRES_PASSWORD: ${OWNER_PASSWORD:?}
    volumes: [database:/var/lib/postgresql/data]
    configs:
      - { source: role, target: /docker-entrypoint-initdb.d/role.sql }
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=indexledger]
      interval: 2s
      retries: 30
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]
  init:
    <<: *application
    build: { context: ., dockerfile: Containerfile }
    restart: "no"
    command: [indexledger, init, --grant-to, indexledger_app]
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_started }
    environment:
      <<: *environment
      DATABASE_URL: postgresql://indexledger:${OWNER_PASSWORD:?}@postgres/indexledger
  web:
    <<: *application
    ports: ["127.0.0.1:8000:8000"]
  urgent-worker:
    <<: *application
    command: [celery, --app, administration.site.celery, worker, "--queues=urgent,timed", --concurrency=2]
  worker:
    <<: *application
    command: [celery, --app, administration.site.celery, worker, --queues=celery]
  scheduler:
    <<: *application
    command: [celery, --app, administration.site.celery, beat, "--scheduler=celery.beat:Scheduler"]

configs:
  role:
    content: CREATE ROLE indexledger_app LOGIN PASSWORD '${APPLICATION_PASSWORD:?}';

volumes:
  database:
