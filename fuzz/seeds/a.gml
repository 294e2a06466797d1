graph [
  directed 0
  node [ id 0 label "Café" Longitude 1.5 Latitude 2 ]
  node [ id 1 label "b" Longitude 1.501 Latitude 2 ]
  edge [ source 0 target 1 loss 0.2 ]
]
