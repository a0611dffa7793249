# Build it in a folder that `aureole deploy` wrote: that command copies Aureole into .program/,
# and the tested versions of its dependencies into constraints.txt.
FROM python:3.11-slim

COPY --from=prom/prometheus:v3.5.0 /bin/promtool /usr/local/bin/
COPY .program/requirements.txt constraints.txt /tmp/
RUN pip install --no-cache-dir --constraint /tmp/constraints.txt --requirement /tmp/requirements.txt
COPY .program/ /usr/local/lib/python3.11/site-packages/
RUN printf '#!/bin/sh\nexec python -P -m aureole "$@"\n' >/usr/local/bin/aureole \
    && chmod 755 /usr/local/bin/aureole \
    && cd /usr/local/lib/python3.11/site-packages \
    && python -m compileall -q aureole dashboards processors streams \
    && chmod -R a+rX aureole* dashboards processors streams \
    && install -d -m 1777 /data \
    && install -d -o nobody /prometheus

# Prometheus's image runs as this user too, so it can compact the blocks that `aureole backfill` writes.
USER nobody
ENV HOME=/data USER=aureole
WORKDIR /data
EXPOSE 8080
ENTRYPOINT ["aureole"]
CMD ["run", "--demo", "--host", "0.0.0.0"]
