# Ketch in the place of the official Redis image. From the top of the checkout:
#
#   docker build --file conf/Dockerfile --tag ketch .
#
# BASE is any image of Debian 12 or 13.

ARG BASE=debian:13-slim

FROM ${BASE} AS build
COPY . /source
WORKDIR /source
# Behind a container's port mapping every client comes from another machine, so protected mode would refuse them all.
RUN scripts/build -DKETCH_PROTECTED_MODE=OFF \
 && cmake --install build --prefix /staged \
 && cmake --install build --prefix /staged --component redis-names

FROM ${BASE}
# The user has the number that it has in the official image, so that volumes and charts written for that still fit.
RUN groupadd --system --gid 999 redis \
 && useradd --system --uid 999 --gid redis --home-dir /data --no-create-home redis \
 && apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends iproute2 procps redis-tools tzdata \
 && rm -rf /var/lib/apt/lists/* \
 && ln -s /usr/bin/redis-cli /usr/bin/redis-benchmark /usr/local/bin/ \
 && install -d -o redis -g redis /data
COPY --from=build /staged/bin /usr/local/bin
COPY --from=build /staged/share /usr/local/share/
COPY conf/container/docker-entrypoint.sh conf/container/ketch-health /usr/local/bin/

VOLUME /data
WORKDIR /data
EXPOSE 6379
HEALTHCHECK --interval=10s --timeout=10s --start-period=10m CMD ["ketch-health"]
ENTRYPOINT ["docker-entrypoint.sh"]
CMD ["redis-server"]
