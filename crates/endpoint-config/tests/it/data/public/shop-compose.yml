# The shape of dotnet-architecture/eShopOnContainers, docker-compose.override.yml.
services:
  basket:
    environment:
      - ConnectionStrings__Redis=${SHOP_REDIS:-cache}
      - ConnectionStrings__EventBus=${SHOP_SERVICE_BUS:-rabbitmq}
  orders:
    environment:
      - ConnectionStrings__OrdersDb=${SHOP_DB:-Server=sql;Password=made-up}
      - ConnectionStrings__EventBus=${SHOP_SERVICE_BUS:-rabbitmq}
