# One image for every service: the controller, the hosts, NATS and Redis.
ARG BASE=node:22-bookworm-slim

FROM ${BASE} AS build
WORKDIR /opt/hyperbed
COPY package*.json ./
# A checkout has a lock file and is compiled here. The packed package comes compiled, and has none.
RUN if [ -f package-lock.json ]; then npm ci --ignore-scripts; else npm install --omit=dev --ignore-scripts; fi
COPY . .
RUN if [ -f tsconfig.json ]; then rm -rf dist && npm run build; fi \
 && npm prune --omit=dev --ignore-scripts \
 && chmod -R a+rX . && chmod a+x dist/services/cli/main.js

FROM ${BASE}
ARG PACKAGES="e2fsprogs iproute2 iputils-ping nats-server redis-server"
ARG MORE_PACKAGES=""
# ping loses its file capability, which would keep it from starting in a container that has dropped that.
RUN apt-get update \
 && apt-get install -y --no-install-recommends ${PACKAGES} ${MORE_PACKAGES} \
 && { setcap -r /bin/ping || true; } \
 && rm -rf /var/lib/apt/lists/* \
 && install -d -o node -g node /data \
 && ln -s /opt/hyperbed/dist/services/cli/main.js /usr/local/bin/hyperbed
COPY --from=build /opt/hyperbed /opt/hyperbed
WORKDIR /opt/hyperbed
USER node
ENTRYPOINT []
CMD ["hyperbed", "--help"]
