"""The papers behind the procedures, cited in full."""

ZRJ = (
    "Zrnic, T., Ramdas, A. and Jordan, M. I. (2021). Asynchronous online testing of multiple "
    "hypotheses. Journal of Machine Learning Research 22(33), 1–39."
)
SAFFRON = (
    "Ramdas, A., Zrnic, T., Wainwright, M. J. and Jordan, M. I. (2018). SAFFRON: an adaptive "
    "algorithm for online control of the false discovery rate. International Conference on "
    "Machine Learning, PMLR 80."
)
RYWJ = (
    "Ramdas, A., Yang, F., Wainwright, M. J. and Jordan, M. I. (2017). Online control of the "
    "false discovery rate with decaying memory. Advances in Neural Information Processing "
    "Systems 30."
)
JM = (
    "Javanmard, A. and Montanari, A. (2018). Online rules for control of false discovery rate "
    "and false discovery exceedance. Annals of Statistics 46(2), 526–554."
)
LOND = (
    "Javanmard, A. and Montanari, A. (2015). On online control of false discovery rate. "
    "arXiv:1502.06197."
)
FOSTER_STINE = (
    "Foster, D. P. and Stine, R. A. (2008). α-investing: a procedure for sequential control of "
    "expected false discoveries. Journal of the Royal Statistical Society B 70(2), 429–444."
)
AHARONI_ROSSET = (
    "Aharoni, E. and Rosset, S. (2014). Generalized α-investing: definitions, optimality results "
    "and application to public databases. Journal of the Royal Statistical Society B 76(4), "
    "771–794."
)
ADDIS = (
    "Tian, J. and Ramdas, A. (2019). ADDIS: an adaptive discarding algorithm for online FDR "
    "control with conservative nulls. Advances in Neural Information Processing Systems 32."
)
ONLINE_FWER = (
    "Tian, J. and Ramdas, A. (2021). Online control of the familywise error rate. Statistical "
    "Methods in Medical Research 30(4), 976–993."
)
ADDIS_GRAPH = (
    "Fischer, L., Bofill Roig, M. and Brannath, W. (2023). ADDIS-Graphs for online error control "
    "with application to platform trials. arXiv:2301.11711."
)
EXHAUSTIVE = (
    "Fischer, L., Bofill Roig, M. and Brannath, W. (2024). An exhaustive ADDIS principle for "
    "online FWER control. Biometrical Journal 66(3)."
)
E_LOND = (
    "Xu, Z. and Ramdas, A. (2024). Online multiple testing with e-values. International "
    "Conference on Artificial Intelligence and Statistics, PMLR 238."
)
SUP_LORD = (
    "Xu, Z. and Ramdas, A. (2021). Dynamic algorithms for online multiple testing. Mathematical "
    "and Scientific Machine Learning, PMLR 145."
)
DECAY = (
    "Rebjock, Q., Kurt, B., Januschowski, T. and Callot, L. (2021). Online false discovery rate "
    "control for anomaly detection in time series. Advances in Neural Information Processing "
    "Systems 34."
)
BATCHING = (
    "Zrnic, T., Jiang, D., Ramdas, A. and Jordan, M. I. (2020). The power of batching in multiple "
    "hypothesis testing. International Conference on Artificial Intelligence and Statistics, "
    "PMLR 108."
)
BENJAMINI_YEKUTIELI = (
    "Benjamini, Y. and Yekutieli, D. (2001). The control of the false discovery rate in multiple "
    "testing under dependency. Annals of Statistics 29(4), 1165–1188."
)
TOAD = (
    "Fisher, A. (2022). Online control of the false discovery rate under “decision deadlines”. "
    "International Conference on Artificial Intelligence and Statistics, PMLR 151."
)
ONLINE_BH = (
    "Fischer, L., Xu, Z. and Ramdas, A. (2024). An online generalization of the "
    "(e-)Benjamini-Hochberg procedure. arXiv:2407.20683."
)
E_BH = (
    "Wang, R. and Ramdas, A. (2022). False discovery rate control with e-values. Journal of the "
    "Royal Statistical Society B 84(3), 822–852."
)
