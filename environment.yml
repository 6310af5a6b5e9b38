# zoo with every engine. From this folder: micromamba create --file environment.yml
name: zoo
channels:
  - conda-forge
dependencies:
  - python=3.12
  - cmdstan=2.39
  - jags
  - r-base
  - r-nimble=1.4
  - r-codetools  # without it, NIMBLE prints a line for each class
  - r-tmb=1.9
  - pip
  - pip:
      - .[samplers]
