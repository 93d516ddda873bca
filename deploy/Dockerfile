# From the project's root: docker build -f deploy/Dockerfile -t crossline .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -o /out/crossline ./cmd/crossline \
    && mkdir -p /out/data /out/tmp \
    && sed 's|^data_dir:.*|data_dir: /var/lib/crossline|' deploy/site.yaml > /out/site.yaml

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/crossline /usr/bin/crossline
COPY --from=build /out/site.yaml /etc/crossline/site.yaml
COPY --from=build --chown=65532:65532 /out/data /var/lib/crossline
COPY --from=build --chown=65532:65532 /out/tmp /tmp
USER 65532:65532
VOLUME /var/lib/crossline
ENTRYPOINT ["/usr/bin/crossline"]
CMD ["serve", "--config", "/etc/crossline/site.yaml"]
