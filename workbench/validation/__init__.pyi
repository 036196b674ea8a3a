from .accuracy import adequacy_rmse as adequacy_rmse
from .accuracy import mspe as mspe
from .accuracy import predictive_rmse as predictive_rmse
from .accuracy import reference_rmse as reference_rmse
from .bootstrap import bootstrap_r_squared as bootstrap_r_squared
