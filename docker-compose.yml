# `docker compose up` runs the paper's example on 4 workers, and writes results/result.json.
# WORKERS, GRAPH and PROTOCOL change the run. Files are found from this folder:
#
#   WORKERS=8 GRAPH=power.gml PROTOCOL=numbering docker compose up --exit-code-from coordinator

x-member: &member
  build: .
  init: true
  # The owner of ./results. Set these where `id -u` and `id -g` are not 1000.
  user: "${HOST_UID:-1000}:${HOST_GID:-1000}"
  working_dir: /data
  cap_drop: [ALL]

services:
  coordinator:
    <<: *member
    command:
      - emulate
      - run
      - ${GRAPH:-example}
      - --protocol=${PROTOCOL:-all-bridges}
      - --workers=${WORKERS:-4}
      - --listen=tcp://0.0.0.0:5555
      - --secret-file=/secret/key
      - --output=/results/result.json
    volumes:
      - .:/data:ro
      - ./results:/results
      - secret:/secret

  worker:
    <<: *member
    command:
      - emulate
      - worker
      - --protocol=${PROTOCOL:-all-bridges}
      - --connect=tcp://coordinator:5555
      - --secret-file=/secret/key
    volumes:
      - .:/data:ro
      - secret:/secret:ro
    deploy:
      replicas: ${WORKERS:-4}

volumes:
  secret:
