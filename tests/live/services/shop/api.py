from django.http import HttpResponse
from django.urls import include, path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from drf_spectacular.views import SpectacularAPIView
from rest_framework import routers, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.response import Response

from .models import Category, Customer, Line, Order, Product, Tag


class CategorySerializer(serializers.ModelSerializer):
    class Meta:
        model, fields = Category, "__all__"


class TagSerializer(serializers.ModelSerializer):
    class Meta:
        model, fields = Tag, "__all__"


class ProductSerializer(serializers.ModelSerializer):
    class Meta:
        model, fields = Product, "__all__"


class CustomerSerializer(serializers.ModelSerializer):
    class Meta:
        model, fields = Customer, "__all__"


class LineSerializer(serializers.ModelSerializer):
    class Meta:
        model, fields = Line, ["id", "product", "quantity"]


class OrderSerializer(serializers.ModelSerializer):
    lines = LineSerializer(many=True)
    customer_detail = CustomerSerializer(source="customer", read_only=True)

    class Meta:
        model, fields = Order, "__all__"

    def create(self, data):
        lines = data.pop("lines")
        order = Order.objects.create(**data)
        for line in lines:
            order.lines.create(**line)
        return order

    def update(self, order, data):
        lines = data.pop("lines", None)
        if lines is not None:
            order.lines.all().delete()
            for line in lines:
                order.lines.create(**line)
        return super().update(order, data)


class RestockSerializer(serializers.Serializer):
    amount = serializers.IntegerField(min_value=1)


class CategoryViewSet(viewsets.ModelViewSet):
    queryset, serializer_class = Category.objects.order_by("id"), CategorySerializer
    search_fields, lookup_field = ["name"], "slug"


class TagViewSet(viewsets.ModelViewSet):
    queryset, serializer_class = Tag.objects.order_by("id"), TagSerializer


class ProductViewSet(viewsets.ModelViewSet):
    queryset, serializer_class = Product.objects.order_by("id"), ProductSerializer
    filterset_fields = {
        "status": ["exact"],
        "category": ["exact"],
        "active": ["exact"],
        "tags": ["exact"],
        "price": ["gte", "lte"],
        "name": ["icontains"],
    }
    search_fields, ordering_fields = ["name", "sku"], ["name", "price", "created"]

    @extend_schema(request=RestockSerializer)
    @action(detail=True, methods=["post"])
    def restock(self, request, pk=None):
        body = RestockSerializer(data=request.data)
        body.is_valid(raise_exception=True)
        product = self.get_object()
        product.stock += body.validated_data["amount"]
        product.save()
        return Response(self.get_serializer(product).data)

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.BINARY})
    @action(detail=False)
    def export(self, request):
        rows = "".join(f"{p.sku},{p.name}\n" for p in self.get_queryset())
        return HttpResponse(rows, content_type="text/csv")


class CustomerViewSet(viewsets.ModelViewSet):
    queryset, serializer_class = Customer.objects.order_by("id"), CustomerSerializer
    filterset_fields = {"vip": ["exact"], "last_seen": ["gte", "lte", "date__gte", "date__lte"]}
    search_fields = ["name", "email"]


class OrderViewSet(viewsets.ModelViewSet):
    queryset, serializer_class = Order.objects.order_by("id"), OrderSerializer
    filterset_fields = ["state", "customer"]

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request, pk=None):
        order = self.get_object()
        order.state = "cancelled"
        order.save()
        return Response(self.get_serializer(order).data)


router = routers.DefaultRouter()
for name, view in [
    ("categories", CategoryViewSet),
    ("tags", TagViewSet),
    ("products", ProductViewSet),
    ("customers", CustomerViewSet),
    ("orders", OrderViewSet),
]:
    router.register(name, view)
urlpatterns = [
    path("api/", include(router.urls)),
    path("api/schema/", SpectacularAPIView.as_view()),
]
