# ruinlab for a team, behind the proxy of nginx.conf. See docs/operations.md.
name: ruinlab

x-service: &service
  image: ruinlab
  pull_policy: never
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  secrets: [ca.pem, dask.pem]
  logging:
    driver: local

x-environment: &environment
  RUINLAB_STORE: /var/lib/ruinlab/store
  RUINLAB_SCHEDULER: tls://scheduler:8786
  # Whoever reaches a Dask scheduler can run code on it, so every side shows a certificate.
  DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION: "True"
  DASK_DISTRIBUTED__COMM__TLS__CA_FILE: /run/secrets/ca.pem
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__CERT: /run/secrets/dask.pem
  DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT: /run/secrets/dask.pem
  DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT: /run/secrets/dask.pem

services:
  # It builds the image that all the services run.
  scheduler:
    <<: *service
    pull_policy: build
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    environment: *environment
    command: >-
      dask scheduler --protocol tls --host 0.0.0.0 --port 8786
      --no-dashboard --dashboard-address 127.0.0.1:0

  # One core each: `docker compose up --detach --scale worker=8`. They share no files.
  worker:
    <<: *service
    environment: *environment
    command: >-
      nice -n 10 dask worker tls://scheduler:8786 --nworkers 1 --nthreads 1 --memory-limit 2GB
      --no-dashboard --dashboard-address 127.0.0.1:0
    depends_on: [scheduler]
    cpu_shares: 128
    deploy:
      replicas: 2

  dashboard:
    <<: *service
    # PANEL_* variables and RUINLAB_RIGHTS. No other service needs these secrets.
    env_file:
      - path: .env
        required: false
    environment:
      <<: *environment
      RUINLAB_PASSWORDS: /var/lib/ruinlab/passwords
    command: >-
      ruinlab serve --address 0.0.0.0 --port 5006 --prefix /ruinlab
      --origin ${RUINLAB_HOST:-localhost} --data /srv/studies
    depends_on: [scheduler]
    volumes:
      - state:/var/lib/ruinlab
      - ./studies:/srv/studies:ro
      - ./settings:/etc/ruinlab:ro
    ports: ["127.0.0.1:5006:5006"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as web; web.urlopen("http://127.0.0.1:5006/ruinlab/health")
      interval: 30s
      timeout: 10s
      start_period: 60s

  schedule:
    <<: *service
    environment:
      <<: *environment
      RUINLAB_WEBHOOK: ${RUINLAB_WEBHOOK:-}
    command: ruinlab schedule /srv/studies --keep-days 400
    depends_on: [scheduler]
    volumes:
      - state:/var/lib/ruinlab
      - ./studies:/srv/studies:ro

volumes:
  state:

secrets:
  ca.pem:
    file: ./secrets/ca.pem
  dask.pem:
    file: ./secrets/dask.pem
