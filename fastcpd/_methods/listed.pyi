# The one list of methods, a line each. Type checkers read it as imports, and registry.py as text,
# so that a method is loaded only when it is used. `detect_a_b` is the method "a-b".
# isort: skip_file
from .auto import detect_auto as detect_auto
from ..ordinal._detect import detect_ordinal as detect_ordinal
from ..wavelet._detect import detect_wavelet_tsallis as detect_wavelet_tsallis
from .level_shift import detect_level_shift as detect_level_shift
from .trend import detect_trend as detect_trend
from .bai_perron import detect_bai_perron as detect_bai_perron
from .tree import detect_tree as detect_tree
from ..charn._detect import detect_charn as detect_charn
from .pelt import detect_pelt as detect_pelt
from .distribution import detect_distribution as detect_distribution
from .shape import detect_shape as detect_shape
from .regression import detect_regression as detect_regression
from .spectrum import detect_spectrum as detect_spectrum
from .intervals.wbs import detect_wbs as detect_wbs
from .intervals.seeded import detect_seeded as detect_seeded
from .intervals.narrowest import detect_not as detect_not
from .intervals.mosum import detect_mosum as detect_mosum
