"""The experiments of Dona', Di Paola, Trevisani and Zoppi, "X-ACTA", from xacta's public interface."""
