"""The modelling systems and solvers that the models are handed to."""
