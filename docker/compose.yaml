# docker compose -f docker/compose.yaml up ila        (or ila-cuda)
# There is no TLS here, so the ports are published on this machine's loopback only.
x-ila: &ila
  command: [serve, --listen, "0.0.0.0:50051", --metrics, "0.0.0.0:9464", --insecure]
  ports: ["127.0.0.1:50051:50051", "127.0.0.1:9464:9464"]
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped

services:
  ila:
    <<: *ila
    image: ila
    build: { context: .., dockerfile: docker/Dockerfile }
  ila-cuda:
    <<: *ila
    image: ila-cuda
    build: { context: .., dockerfile: docker/Dockerfile.cuda }
    profiles: [cuda]
    deploy:
      resources:
        reservations:
          devices: [{ driver: nvidia, count: 1, capabilities: [gpu] }]
