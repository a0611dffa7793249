# Build it in a folder that `aureole deploy` wrote: that command puts the package in wheel/,
# and the tested versions of its dependencies in constraints.txt.
FROM python:3.11-slim

COPY --from=prom/prometheus:v3.5.0 /bin/promtool /usr/local/bin/
COPY wheel/ constraints.txt /tmp/wheel/
RUN pip install --no-cache-dir --constraint /tmp/wheel/constraints.txt /tmp/wheel/*.whl \
    && install -d -o nobody /data /prometheus

# Prometheus's image runs as this user too, so it can compact the blocks that `aureole backfill` writes.
USER nobody
ENV HOME=/data
WORKDIR /data
EXPOSE 8080
ENTRYPOINT ["aureole"]
CMD ["run", "--demo", "--host", "0.0.0.0"]
