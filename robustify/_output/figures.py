"""What all figures share."""

# One for each method, told apart with any colour vision (Okabe and Ito).
COLOURS = {
    "plain": "#D55E00",
    "keyed": "#882255",
    "one-copy": "#E69F00",
    "interruptions": "#0072B2",
    "chained": "#332288",
    "rounded": "#999933",
    "noisy-mean": "#661100",
    "switching": "#777777",
    "median": "#009E73",
    "sparse-vector": "#56B4E9",
    "advice": "#CC79A7",
    "exact": "#000000",
}
