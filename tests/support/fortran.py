"""A small standalone directory of our own, with the layout and the entry points of MadGraph's.

Its process is u u~ > mu+ mu- through one vector boson with left-handed couplings, times a
factor 4 pi alpha_s so that a running coupling shows. A "wavefunction" holds a momentum and a
helicity, and the amplitude is the closed form.
"""

import numpy as np

PROCESS = "u u~ > mu+ mu-"

_COUPLINGS = """\
      DOUBLE PRECISION G, MDL_MZ, MDL_WZ, STRENGTH
      DOUBLE COMPLEX GC
      COMMON /TOY/ GC, G, MDL_MZ, MDL_WZ, STRENGTH
"""
_MODEL = """\
      SUBROUTINE SETPARA(PATH)
      CHARACTER*(*) PATH
      CHARACTER*80 LINE, WORD
      INCLUDE 'coupl.inc'
      OPEN(11, FILE=PATH, STATUS='OLD', ERR=30)
   10 READ(11, '(A)', END=20) LINE
      IF (INDEX(LINE, '# mz').GT.0) READ(LINE, *) K, MDL_MZ
      IF (INDEX(LINE, '# wz').GT.0) READ(LINE, *) WORD, K, MDL_WZ
      IF (INDEX(LINE, '# strength').GT.0) READ(LINE, *) K, STRENGTH
      GOTO 10
   20 CLOSE(11)
      IF (STRENGTH.GE.0D0) RETURN
   30 WRITE(*, *) 'the toy model gives up'
      STOP
      END

      SUBROUTINE UPDATE_AS_PARAM()
      INCLUDE 'coupl.inc'
      GC = STRENGTH*G
      END
"""
_VERTICES = """\
      SUBROUTINE PARTON(P, MASS, NHEL, DIRECTION, W)
      DOUBLE PRECISION P(0:3), MASS
      INTEGER NHEL, DIRECTION
      DOUBLE COMPLEX W(6)
      W(1:4) = P
      W(5) = NHEL
      END

      SUBROUTINE BOSON(A, B, COUPLING, MASS, WIDTH, W)
      DOUBLE COMPLEX A(6), B(6), COUPLING, W(6)
      DOUBLE PRECISION MASS, WIDTH
      W(1:4) = A(1:4)
      W(5) = COUPLING/DCMPLX(4*DBLE(A(1)*B(1)) - MASS**2, MASS*WIDTH)
      IF (DBLE(A(5)).GT.0 .OR. DBLE(B(5)).LT.0) W(5) = 0
      END

      SUBROUTINE DECAY(A, B, V, AMP)
      DOUBLE COMPLEX A(6), B(6), V(6), AMP
      AMP = 4*V(5)*(V(1)*A(1) - V(4)*A(4))
      IF (DBLE(A(5)).LT.0 .OR. DBLE(B(5)).GT.0) AMP = 0
      END
"""
_MATRIX = """\
      SUBROUTINE {prefix}SMATRIX(P, ANS)
      REAL*8 P(0:3,4), ANS, {prefix}MATRIX
      INTEGER NHEL(4,16), IDEN, I
{helicities}
      DATA IDEN/36/
      ANS = 0D0
      DO I = 1, 16
        ANS = ANS + {prefix}MATRIX(P, NHEL(1,I))/IDEN
      ENDDO
      END

      REAL*8 FUNCTION {prefix}MATRIX(P, NHEL)
C     Process: {process} @1
      REAL*8 P(0:3,4), CF(1,1), ZERO
      PARAMETER (ZERO=0D0)
      INTEGER NHEL(4), I
      COMPLEX*16 W(6,5), AMP(1), JAMP(1)
      INCLUDE 'coupl.inc'
      DATA (CF(I,  1),I=  1,  1) /3.0D0/
C     1 T(2,1)
      CALL PARTON(P(0,1),ZERO,NHEL(1),+1,W(1,1))
      CALL PARTON(P(0,2),ZERO,NHEL(2),-1,W(1,2))
      CALL PARTON(P(0,3),ZERO,NHEL(3),-1,W(1,3))
      CALL PARTON(P(0,4),ZERO,NHEL(4),+1,W(1,4))
      CALL BOSON(W(1,1),W(1,2),GC,MDL_MZ,MDL_WZ,W(1,5))
C     Amplitude(s) for diagram number 1
      CALL DECAY(W(1,3),W(1,4),W(1,5),AMP(1))
      JAMP(1) = {factor}*AMP(1)
      {prefix}MATRIX = CF(1,1)*ABS(JAMP(1))**2
      END
"""
ENTRY_POINTS = """\
      SUBROUTINE M0_INITIALISEMODEL(PATH)
      CHARACTER*512 PATH
      CALL SETPARA(PATH)
      END

      SUBROUTINE M0_GET_VALUE(P, ALPHAS, NHEL, ANS)
      REAL*8 P(0:3,4), ALPHAS, ANS
      INTEGER NHEL
CF2PY INTENT(OUT) ANS
      INCLUDE 'coupl.inc'
      G = SQRT(16*ATAN(1D0)*ALPHAS)
      CALL UPDATE_AS_PARAM()
      CALL SMATRIX(P, ANS)
      END
"""
_PARAM_CARD = """\
Block mass
   23 9.0e+01 # MZ
Block toy
    1 1.0e-01 # strength
DECAY 23 2.5 # WZ
"""


def write_directory(root, command=PROCESS, processes=(PROCESS,), prefix=""):
    """The k-th of the processes has k times the amplitude."""
    table = "\n".join(
        f"      DATA (NHEL(I,{k + 1}),I=1,4) /{','.join(str(2 * int(b) - 1) for b in f'{k:04b}')}/"
        for k in range(16)
    )
    files = {
        "Cards/param_card.dat": _PARAM_CARD,
        "Cards/ident_card.dat": "mass 23 mdl_MZ\ndecay 23 mdl_WZ\ntoy 1 strength\n",
        "Cards/proc_card_mg5.dat": f"generate {command}\noutput standalone\n",
        "Source/MODEL/coupl.inc": _COUPLINGS,
        "Source/MODEL/couplings.f": _MODEL,
        "Source/DHELAS/vertices.f": _VERTICES,
    }
    for k, process in enumerate(processes, 1):
        files[f"SubProcesses/P1_{k}/matrix.f"] = _MATRIX.format(
            prefix=prefix.format(k), helicities=table, process=process, factor=f"({k}D0)"
        )
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


def edit(root, name, *replacements):
    """Replace each odd argument by the next in a file of the directory."""
    text = (root / name).read_text() if (root / name).exists() else ""
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    (root / name).write_text(text)


def squared(momenta, alphas, mass=90.0):
    """The same |M|^2, in Python."""
    s = 4 * momenta[:, 0, 0] ** 2
    u = 2 * momenta[:, 0, 0] * (momenta[:, 2, 0] - momenta[:, 2, 3])
    return 0.01 * 4 * np.pi * alphas * 4 * u**2 / ((s - mass**2) ** 2 + (2.5 * mass) ** 2) / 12


def cross_section(energy, alphas):
    """In pb, for partons of a fixed energy and no cuts."""
    s = energy**2
    mean = 0.04 * np.pi * alphas * 4 * s**2 / 3 / ((s - 90.0**2) ** 2 + 225.0**2) / 12
    return 0.3893793721e9 * mean / (16 * np.pi * s)
