# conda env create -f environment.yml, from the root of a checkout.
# A test keeps this list in step with pyproject.toml.
name: ruinlab
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - argon2-cffi>=23.1
  - bokeh>=3.9,<4
  - charset-normalizer>=3.4,<4
  - cloudpickle>=3
  - contourpy>=1.2,<2
  - cronsim>=2.6,<3
  - cryptography>=42
  - dask-core>=2026.8
  - distributed>=2026.8
  - filelock>=3.16
  - h5netcdf>=1.6,<2
  - h5py>=3.12,<4
  - holoviews>=1.23,<2
  - jinja2>=3.1,<4
  - numba>=0.68,<1
  - numpy>=2.4,<3
  - pandas>=3,<4
  - panel>=1.9.4,<2
  - panel-material-ui>=0.14.1,<1
  - param>=2.4.2,<3
  - platformdirs>=4,<5
  - pyarrow>=18
  - pydantic>=2.12,<3
  - python-calamine>=0.4,<1
  - rich>=14
  - scipy>=1.17,<2
  - tomli-w>=1.1,<2
  - typer>=0.20,<1
  - tzdata
  - xarray>=2026.9
  - xlsxwriter>=3.2,<4
  - pip
  - pip:
      - .
