# From the repository's root: docker build -f compose/Dockerfile -t talaia .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/talaia \
    && /opt/talaia/bin/pip install --no-cache-dir --constraint constraints.txt \
        '.[kafka,mqtt,postgresql]'

FROM python:3.11-slim-bookworm
COPY --from=build /opt/talaia /opt/talaia
COPY compose/make-passwords /opt/talaia/bin/make-passwords
# A new volume takes its owner and mode from the folder that it covers.
RUN groupadd --gid 10001 talaia \
    && useradd --uid 10001 --gid 10001 --home-dir /var/lib/talaia --no-log-init talaia \
    && install -d -o talaia -g talaia -m 700 /var/lib/talaia /var/lib/talaia-passwords \
    && install -d -o talaia -g talaia -m 755 /srv/files
ENV PATH=/opt/talaia/bin:/usr/local/bin:/usr/bin:/bin TALAIA_HOME=/var/lib/talaia LANG=C.UTF-8
USER 10001:10001
WORKDIR /srv/files
# The first index of a large catalogue takes minutes.
HEALTHCHECK --interval=10s --timeout=10s --start-period=10m --retries=3 CMD ["talaia", "ready"]
CMD ["talaia", "serve", "--from-env"]
