# From the project's root:  docker build --file deploy/Dockerfile --tag fleetlio:0.1.0 .
# The base is any Debian 12 with apt.
ARG BASE=debian:12-slim

FROM ${BASE} AS build
# A part of ccache's keys.
ARG LANG=C.UTF-8
WORKDIR /src
COPY tools/dev/common.sh tools/dev/packages-*.txt tools/dev/
RUN ["bash", "-c", "source tools/dev/common.sh && need_packages build package python"]
COPY . .
# The secrets are optional. They are for a build behind mirrors, or with a compiler cache of its own.
RUN --mount=type=cache,target=/root/.cache/ccache \
    --mount=type=secret,id=ccache.conf,target=/etc/ccache.conf \
    --mount=type=secret,id=pip.conf,target=/etc/pip.conf \
    --mount=type=secret,id=npmrc,target=/root/.npmrc \
    --mount=type=secret,id=ca.crt,target=/run/ca.crt \
    if [ -s /run/ca.crt ]; then export PIP_CERT=/run/ca.crt NODE_EXTRA_CA_CERTS=/run/ca.crt; fi \
    && ./dev package \
    && mkdir /out \
    && mv build/fleetlio_*.deb /out/fleetlio.deb

FROM ${BASE}
# Debian withdraws a package's version when it mends it, so versions are not pinned.
# hadolint ignore=DL3008
RUN --mount=type=bind,from=build,source=/out,target=/mnt \
    groupadd --gid 10001 fleetlio \
    && useradd --no-log-init --uid 10001 --gid 10001 --home-dir /var/lib/fleetlio --shell /usr/sbin/nologin fleetlio \
    && install -d -o fleetlio -g fleetlio -m 750 /var/lib/fleetlio \
    && apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        ca-certificates sqlite3 /mnt/fleetlio.deb \
    && apt-get clean \
    && rm -rf /var/lib/apt/lists/* /var/log/apt

# With TMPDIR in the volume, nothing else needs to be writable.
ENV FLEETLIO_LISTEN=0.0.0.0:50051 \
    FLEETLIO_METRICS_LISTEN=0.0.0.0:9464 \
    FLEETLIO_STORE=sqlite:/var/lib/fleetlio/store.db \
    FLEETLIO_LOG_FORMAT=json \
    TMPDIR=/var/lib/fleetlio
USER 10001:10001
WORKDIR /var/lib/fleetlio
VOLUME /var/lib/fleetlio
EXPOSE 50051 9464
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["fleetlio-server", "probe"]
ENTRYPOINT ["fleetlio-server"]
