FROM node:24-slim AS build
WORKDIR /build
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY src src
RUN npm run build -- --declaration false --tsBuildInfoFile tsbuildinfo && chmod +x dist/cli/main.js && mkdir data

# The native modules ship prebuilt, so nothing needs a compiler or an install script.
FROM node:24-slim AS dependencies
WORKDIR /build
COPY package.json package-lock.json ./
RUN npm ci --omit=dev --ignore-scripts

FROM node:24-slim
ENV NODE_ENV=production
WORKDIR /opt/sallyport
COPY --from=dependencies /build/node_modules node_modules
COPY --from=build /build/dist dist
COPY package.json LICENSE gateway.yaml directory.yaml ./
COPY policies policies
COPY schemas schemas
RUN ln -s /opt/sallyport/dist/cli/main.js /usr/local/bin/sallyport
# For `dataDir`. It is the only place that the gateway writes to, and only if it keeps state itself.
COPY --from=build --chown=1000:1000 /build/data /var/lib/sallyport
# Numeric, so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 8080 9090
# No shell stands in between, so signals reach the gateway.
ENTRYPOINT ["sallyport"]
CMD ["serve", "--config", "/etc/sallyport/gateway.yaml"]
