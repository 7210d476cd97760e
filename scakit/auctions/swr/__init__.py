"""`swr`: Swendsen-Wang cuts on the routes' own legs. It is this kit's algorithm, not the paper's."""
