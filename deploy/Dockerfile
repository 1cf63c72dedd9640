# Build it from the repository's root. `--target services` gives a smaller image, which runs the
# services and not every command.
FROM python:3.11.16-slim-bookworm AS base

FROM base AS build-services
# The wheel's extras, with commas: `stripe` takes cards.
ARG EXTRAS=""
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /src
# The dependencies come first, so that a change to the source does not install them again.
COPY pyproject.toml constraints.txt ./
# This base's pip is too old for `--group`, which could not add the extras either.
RUN python -c "import sys, tomllib; file = tomllib.load(open('pyproject.toml', 'rb')); \
extras = [file['project']['optional-dependencies'][x] for x in sys.argv[1].replace(',', ' ').split()]; \
print(*sum(extras, file['dependency-groups']['services']), sep='\n')" "$EXTRAS" > services.txt \
    && python -m venv --without-pip /opt/taxishare \
    && pip --python /opt/taxishare install --constraint constraints.txt --requirement services.txt
COPY . .
RUN pip wheel --no-deps --wheel-dir dist . \
    && pip --python /opt/taxishare install --no-deps dist/taxishare-*.whl

FROM build-services AS build-whole
RUN pip --python /opt/taxishare install --constraint constraints.txt dist/taxishare-*.whl

FROM base AS runtime
# The osmium wheel, which `places build` uses, needs this library and does not bring it.
RUN apt-get update && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/*
# A new volume takes its owner from these folders: the keyring's, the accounts', and Numba's cache.
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp taxishare \
    && install -d -o taxishare -g taxishare /var/lib/taxishare /var/lib/office /var/cache/taxishare
ENV PATH=/opt/taxishare/bin:$PATH
ENV NUMBA_CACHE_DIR=/var/cache/taxishare
# Also for a user given with `--user`, who would have no home to keep caches in.
ENV HOME=/tmp
USER 10001:10001
WORKDIR /tmp
EXPOSE 8080
ENTRYPOINT ["taxishare"]
CMD ["--help"]

FROM runtime AS services
COPY --from=build-services /opt/taxishare /opt/taxishare

FROM runtime AS whole
COPY --from=build-whole /opt/taxishare /opt/taxishare
