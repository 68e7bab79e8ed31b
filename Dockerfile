FROM python:3.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/wholesale \
 && /opt/wholesale/bin/pip install --no-cache-dir -c /source/constraints.txt /source

FROM python:3.11-slim-bookworm
# Pango and a font make the PDFs. The client, of the server's version, makes the backups.
RUN apt-get update \
 && apt-get install -y --no-install-recommends \
    libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-liberation postgresql-client-15 \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --create-home --uid 10001 wholesale \
 && install -d -o wholesale -m 700 /data /backups
COPY --from=build /opt/wholesale /opt/wholesale
ENV PATH=/opt/wholesale/bin:$PATH WHOLESALE_HOME=/data PYTHONUNBUFFERED=1
USER wholesale
WORKDIR /home/wholesale
EXPOSE 8000
CMD ["wholesale", "serve", "--host", "0.0.0.0", "--port", "8000"]
