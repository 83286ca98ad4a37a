"""How far given tensions lie from a declaration's optimum, in newtons, whoever computed them."""
