"""The experiments of Maleki, Anitori, Yang and Baraniuk, "Asymptotic analysis of complex LASSO via complex approximate
message passing (CAMP)", IEEE Transactions on Information Theory, 2013.
"""

from reproductions.camp_noiseless import coefficients, fields, transition
from reproductions.camp_noisy import evolution, sensitivity, universality
from reproductions.harness import main

if __name__ == "__main__":
    main(__doc__, evolution, transition, fields, sensitivity, coefficients, universality)
