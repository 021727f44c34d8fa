# Any image of Debian 12 will do as the base.
ARG BASE=debian:12-slim

FROM ${BASE} AS system
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
      ca-certificates python3 tini tzdata \
      libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 \
 && rm -rf /var/lib/apt/lists/*

FROM system AS build
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends python3-venv \
 && python3 -m venv /opt/heatutility
# The libraries come first, so that a new release with the same ones builds quickly.
COPY requirements.txt /source/
RUN /opt/heatutility/bin/pip install --no-cache-dir -r /source/requirements.txt
COPY . /source/
RUN /opt/heatutility/bin/pip install --no-cache-dir --no-deps /source

FROM system
COPY --from=build /opt/heatutility /opt/heatutility
RUN useradd --uid 10001 --user-group --create-home heatutility \
 && install -d -o heatutility -g heatutility -m 700 /data /backups
ENV PATH=/opt/heatutility/bin:$PATH \
    LANG=C.UTF-8 \
    PYTHONUNBUFFERED=1 \
    HEATUTILITY_DATA_DIR=/data \
    HEATUTILITY_BACKUP_DIR=/backups
USER heatutility
WORKDIR /home/heatutility
VOLUME /data /backups
EXPOSE 8000
# Tini collects the processes that a killed worker leaves.
ENTRYPOINT ["tini", "--", "heatutility"]
CMD ["start", "--host", "0.0.0.0"]
