# The ready-made bot, with Python prepared at build time. See docs/deploying.md.
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -o /image/execbot ./cmd/execbot
RUN EXECBOT_CACHE_DIR=/image/cache /image/execbot runtime fetch

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /image/ /
ENV EXECBOT_CACHE_DIR=/cache
USER 65532:65532
ENTRYPOINT ["/execbot"]
CMD ["serve"]
