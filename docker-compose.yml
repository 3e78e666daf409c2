# The roles that `quickroute up` runs, one a container. See docs/operations.md.
# No secret has a default: put the three that are asked for below in a .env file beside this one.
name: quickroute

x-role: &role
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes:
    - kernels:/var/cache/quickroute
  depends_on:
    neo4j: {condition: service_healthy}
    redis: {condition: service_healthy}
    cache: {condition: service_healthy}
  # Further QUICKROUTE_* settings, such as the hosts that webhooks may go to.
  env_file:
    - {path: .env.settings, required: false}
  environment: &settings
    QUICKROUTE_NEO4J_URI: bolt://neo4j:7687
    QUICKROUTE_NEO4J_USER: neo4j
    QUICKROUTE_NEO4J_PASSWORD: ${QUICKROUTE_NEO4J_PASSWORD:?set it in .env}
    QUICKROUTE_NEO4J_DATABASE: neo4j
    QUICKROUTE_REDIS_URL: redis://:${QUICKROUTE_REDIS_PASSWORD:?set it in .env}@redis:6379/0
    QUICKROUTE_CACHE_URL: redis://:${QUICKROUTE_REDIS_PASSWORD:?set it in .env}@cache:6379/0

x-redis: &redis
  image: redis:7.2-alpine
  user: redis
  restart: unless-stopped
  environment:
    REDISCLI_AUTH: ${QUICKROUTE_REDIS_PASSWORD:?set it in .env}
  # The password goes through a file, which keeps it out of the process list.
  entrypoint:
    - sh
    - -c
    - >-
      umask 077 && echo "requirepass $$REDISCLI_AUTH" > /tmp/redis.conf &&
      exec redis-server /tmp/redis.conf --save 3600 1 --stop-writes-on-bgsave-error no "$$@"
    - sh
  healthcheck:
    test: [CMD-SHELL, redis-cli ping | grep -q PONG]
    interval: 5s
    timeout: 3s
    retries: 12

services:
  serve:
    <<: *role
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *settings
      QUICKROUTE_TOKEN: ${QUICKROUTE_TOKEN:?set it in .env}
    ports:
      - "127.0.0.1:${QUICKROUTE_PORT:-8000}:8000"
    healthcheck:
      test:
        - CMD
        - python
        - -c
        # Docker may put a proxy in the environment, which cannot reach this container's loopback.
        - >-
          import httpx, os;
          scheme = "https" if os.environ.get("QUICKROUTE_TLS_CERT_FILE") else "http";
          httpx.get(scheme + "://127.0.0.1:8000/readyz", timeout=4, trust_env=False,
          verify=False).raise_for_status()
      interval: 10s
      timeout: 5s
      retries: 6
      start_period: 3m

  # Add more with: docker compose up -d --scale worker=4
  worker:
    <<: *role
    command: [worker]

  relay:
    <<: *role
    command: [relay, --install-trigger]

  beat:
    <<: *role
    command: [beat]

  neo4j:
    image: neo4j:5.26-community
    restart: unless-stopped
    stop_grace_period: 1m
    environment:
      NEO4J_AUTH: neo4j/${QUICKROUTE_NEO4J_PASSWORD:?set it in .env}
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_server_memory_heap_max__size: ${QUICKROUTE_NEO4J_HEAP:-2g}
      NEO4J_server_memory_pagecache_size: 1g
      # The image has APOC. Only its triggers are allowed.
      NEO4J_PLUGINS: '["apoc"]'
      NEO4J_dbms_security_procedures_allowlist: apoc.trigger.*
      NEO4J_dbms_security_procedures_unrestricted: apoc.trigger.*
      NEO4J_apoc_trigger_enabled: "true"
      NEO4J_apoc_trigger_refresh: "2000"
    ports:
      - "127.0.0.1:${QUICKROUTE_NEO4J_PORT:-7687}:7687"
    volumes:
      - neo4j:/data
    healthcheck:
      test: [CMD, wget, --no-proxy, --quiet, --output-document, /dev/null, "http://127.0.0.1:7474"]
      interval: 5s
      timeout: 5s
      retries: 12
      start_period: 3m

  # Eviction is a whole server's policy, so the broker and the cache are two servers.
  redis:
    <<: *redis
    command: [--maxmemory-policy, noeviction]
    volumes:
      - redis:/data

  cache:
    <<: *redis
    command: [--maxmemory-policy, allkeys-lru, --maxmemory, "${QUICKROUTE_CACHE_MEMORY:-2gb}"]
    volumes:
      - cache:/data

volumes:
  cache:
  kernels:
  neo4j:
  redis:
