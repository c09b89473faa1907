FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/decumulus && /opt/decumulus/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM python:3.11-slim
RUN useradd --system --uid 10001 --no-create-home decumulus
COPY --from=build /opt/decumulus /opt/decumulus
ENV PATH=/opt/decumulus/bin:$PATH
# The user has no home for Matplotlib's font cache.
ENV MPLCONFIGDIR=/tmp/matplotlib
USER 10001
EXPOSE 8000
ENTRYPOINT ["decumulus"]
CMD ["api", "--host", "0.0.0.0", "--port", "8000"]
