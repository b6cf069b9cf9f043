# From the top of the checkout: docker build -f deploy/Dockerfile -t dynamix:0.1.0 .
FROM rust:1.95-slim-bookworm AS build
WORKDIR /src
COPY Cargo.toml Cargo.lock build.rs README.md ./
COPY proto proto
COPY src src
RUN cargo build --release --locked && strip target/release/dynamix

FROM debian:bookworm-slim
# The public roots, for a broker that uses TLS.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/target/release/dynamix /usr/local/bin/
USER 65532:65532
ENV DYNAMIX_CONFIG=/etc/dynamix/dynamix.toml DYNAMIX_HTTP_LISTEN=0.0.0.0:8080
# The second is for a source with the preset hj212.
EXPOSE 8080 9212
ENTRYPOINT ["dynamix"]
CMD ["run"]
