FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked

FROM debian:bookworm-slim
# The authorities that `sslmode=verify-full` trusts.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
RUN useradd --system --uid 10001 --create-home --home-dir /data keelson
COPY --from=build /src/target/release/keelson /usr/local/bin/keelson
USER 10001
WORKDIR /data
ENV KEELSON_LISTEN=0.0.0.0:8080
EXPOSE 8080
ENTRYPOINT ["keelson"]
CMD ["serve"]
