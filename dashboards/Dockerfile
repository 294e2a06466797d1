FROM rust:1-bookworm AS build
RUN apt-get update && apt-get install -y --no-install-recommends cmake libclang-dev
COPY . /source
RUN cargo install --locked --path /source --root /installed

FROM debian:bookworm-slim
COPY --from=build /installed/bin/braidnet /usr/local/bin/
RUN install -d -o nobody /data
USER nobody
ENTRYPOINT ["braidnet"]
