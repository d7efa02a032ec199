# From the checkout's root: docker build -f deploy/Dockerfile -t heatwarden .
FROM python:3.11-slim-bookworm
RUN --mount=target=/source pip install --no-cache-dir /source
RUN useradd --system --groups dialout heatwarden && install -d -o heatwarden /var/lib/heatwarden
USER heatwarden
VOLUME /var/lib/heatwarden
ENTRYPOINT ["heatwarden"]
CMD ["run", "/etc/heatwarden/site.toml", "--data-dir", "/var/lib/heatwarden"]
