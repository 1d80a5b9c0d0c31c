{{ include "sallyport.sidecar.configMaps" .Subcharts.sallyport }}
