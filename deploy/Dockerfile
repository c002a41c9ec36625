# From the top of the repository: docker build -f deploy/Dockerfile -t linkcast:0.2.0 .
FROM debian:12-slim AS build
WORKDIR /src
SHELL ["/bin/bash", "-euo", "pipefail", "-c"]
COPY scripts/lib.sh scripts/packages.txt scripts/
RUN source scripts/lib.sh && need build package
COPY . .
RUN source scripts/lib.sh && build build package -DLINKCAST_TESTS=OFF

FROM debian:12-slim
# The user exists before the package would add it, so that volumes can rely on its number.
RUN --mount=from=build,source=/src/build,target=/build \
    groupadd --system --gid 999 linkcast \
    && useradd --system --uid 999 --gid linkcast --home-dir /var/lib/linkcast linkcast \
    && install -d -o linkcast -g linkcast /var/lib/linkcast \
    && apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates /build/linkcast_*.deb \
    && rm -rf /var/lib/apt/lists/*
USER 999:999
WORKDIR /var/lib/linkcast
EXPOSE 50051 8080
ENTRYPOINT ["linkcast"]
CMD ["--help"]
