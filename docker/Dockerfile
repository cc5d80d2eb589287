# The CPU image. From the repository's root:  docker build -f docker/Dockerfile -t ila .
ARG BASE_IMAGE=docker.io/library/debian:12-slim

FROM ${BASE_IMAGE} AS build
COPY tools/install-packages tools/apt-packages.txt /src/tools/
RUN /src/tools/install-packages build && apt-get install -y -qq --no-install-recommends dpkg-dev file
COPY . /src
WORKDIR /src
RUN cmake --preset release -DILA_CUDA=OFF && cmake --build --preset release --parallel "$(nproc)" \
    && cd build-release && cpack && mv ila_*.deb /ila.deb

FROM ${BASE_IMAGE}
COPY --from=build /ila.deb /tmp/
RUN apt-get update -qq && apt-get install -y -qq --no-install-recommends /tmp/ila.deb \
    && rm -rf /tmp/ila.deb /var/lib/apt/lists/*
USER 10001:10001
EXPOSE 50051
HEALTHCHECK --interval=10s --timeout=5s CMD ["ila", "health"]
ENTRYPOINT ["ila"]
# It refuses this address until it is also given --tls-cert and --tls-key, or --insecure.
CMD ["serve", "--listen", "0.0.0.0:50051"]
