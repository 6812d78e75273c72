# docker compose up                          the index that is there, or else a sample
# COSIEVE_SOURCE=~/notes docker compose up   your own folder or file
# COSIEVE_SOURCE=~/notes docker compose run --rm indexer  index again; the service follows
# COSIEVE_WRITE_KEY=KEY docker compose up writable-service  also takes documents
# docker compose --profile cluster up cluster-service     the same on Dask; see docs/cluster.md

x-cosieve: &cosieve
  build: .
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-in-cluster: &in-cluster
  <<: *cosieve
  profiles: [cluster]
  networks: [dask]

# Keeps an existing index unless COSIEVE_SOURCE is set, and gives a mounted file its name back.
x-indexing: &indexing
  entrypoint: [python, -m, cosieve_cli.compose]
  environment:
    COSIEVE_SOURCE: ${COSIEVE_SOURCE:-}

services:
  indexer:
    <<: [*cosieve, *indexing]
    command: [index, /corpus, --output, /data/index, --preset, text]
    network_mode: none
    volumes:
      - ${COSIEVE_SOURCE:-./corpora/articles.jsonl}:/corpus:ro
      - index:/data

  service:
    <<: *cosieve
    command: [serve, /data/index]
    depends_on:
      indexer:
        condition: service_completed_successfully
    environment: &settings
      COSIEVE_API_KEY: ${COSIEVE_API_KEY:-}
      COSIEVE_METHOD: ${COSIEVE_METHOD:-}
      COSIEVE_RANKING: ${COSIEVE_RANKING:-}
      COSIEVE_WORKERS: ${COSIEVE_WORKERS:-}
    ports: ["127.0.0.1:${COSIEVE_PORT:-8000}:8000"]
    restart: unless-stopped
    stop_grace_period: 30s
    volumes:
      - index:/data:ro

  writable-service:
    <<: *cosieve
    profiles: [writable]
    command: [serve, /data/index, --writable]
    depends_on:
      indexer:
        condition: service_completed_successfully
    environment:
      <<: *settings
      COSIEVE_WRITE_KEY: ${COSIEVE_WRITE_KEY:-} # The service does not start without it.
    ports: ["127.0.0.1:${COSIEVE_PORT:-8000}:8000"]
    restart: unless-stopped
    stop_grace_period: 30s
    volumes:
      - index:/data

  scheduler:
    <<: *in-cluster
    entrypoint: [dask]
    command: [scheduler, --host, scheduler, --no-dashboard]
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('scheduler', 8786))"]
      interval: 5s
    restart: unless-stopped

  worker:
    <<: *in-cluster
    entrypoint: [dask]
    command: [worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, "0", --no-dashboard]
    depends_on:
      scheduler:
        condition: service_healthy
    deploy: {replicas: 2}
    healthcheck: {disable: true}
    restart: unless-stopped
    volumes: &shared-volumes
      - ${COSIEVE_SOURCE:-./corpora/articles.jsonl}:/corpus:ro
      - cluster-index:/data

  cluster-indexer:
    <<: [*in-cluster, *indexing]
    command: [index, /corpus, --output, /data/index, --preset, text, --shards, "2", --cluster, "tcp://scheduler:8786"]
    depends_on: [worker]
    volumes: *shared-volumes

  cluster-service:
    <<: *in-cluster
    command: [serve, /data/index, --cluster, "tcp://scheduler:8786"]
    depends_on:
      cluster-indexer:
        condition: service_completed_successfully
    environment: *settings
    networks: [default, dask]
    ports: ["127.0.0.1:${COSIEVE_CLUSTER_PORT:-8001}:8000"]
    restart: unless-stopped
    stop_grace_period: 30s
    volumes:
      - cluster-index:/data:ro

networks:
  dask:
    internal: true # Whoever reaches a Dask port can run code there.

volumes:
  index:
  cluster-index:
