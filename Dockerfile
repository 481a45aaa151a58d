# The embedded engine needs glibc, which rules out Alpine.
FROM node:22.22.0-bookworm-slim AS base
WORKDIR /app

FROM base AS build
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM base
ENV NODE_ENV=production
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/sql sql
COPY --from=build /app/dist dist
COPY deploy/image.yaml /etc/driftwarden/driftwarden.yaml
RUN ln -s /app/dist/bin.cjs /usr/local/bin/driftwarden && install -d -o node -g node /data
# The image's `node` user, by number so that Kubernetes can tell that it is not root.
USER 1000:1000
VOLUME /data
EXPOSE 8484
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:8484/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["driftwarden"]
CMD ["serve", "--config", "/etc/driftwarden/driftwarden.yaml"]
